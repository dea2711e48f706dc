/* What --version prints, in both programs. */
#pragma once

void version_print(const char *program);
