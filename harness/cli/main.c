#include "harness/cli/command.h"

#include "harness/protocols/list.h"

int main(int count, char **words)
{
    protocols_register_all();
    return (int)command_main(count, words);
}
