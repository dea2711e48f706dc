/* What a power cut may rightly do to a folder: undo or tear changes that the node's user made, and
 * that the node had not recorded. The node cannot tell the result from a user's change, and so
 * spreads it. Whatever else the cut did to the folder is the node's to repair.
 *
 * A deed was recorded if the database that survived shows it. A converge proves it too, unless the
 * deed only took back another since the converge before, so that there was nothing to record.
 *
 * A deed that was not recorded is undoable if the cut altered a file of its name or content, or
 * below a directory that it moved. Its content may then be lost, unless a folder or a database
 * still has it and no one has removed it, or the node wrote it again before a converge. If it moved
 * a directory into the folder, all that this holds may be outside again.
 *
 * Files of one content are told apart by their mtimes, so an unrecorded file excuses nothing that
 * befalls its recorded twin, unless those are equal too. Links with one target are not. */
#pragma once

#include "harness/folder/audit/timeline.h"

/* Fills in what the cut excuses, and sets `undoable` on those deeds. `deeds` are all so far,
 * of which `flushed_count` came before the node's last cut. The node last took part in a converge
 * at `converged_at`. Gives the position of the first deed that may have been undone, or else the
 * cut's own. */
size_t power_cut_assess(struct power_cut *cut, struct deed *deeds, size_t count,
                        size_t flushed_count, size_t converged_at, struct arena *arena);
