# shellcheck shell=bash disable=SC2154 # completion.c puts the tables before this
# `_replibed_describe COMMAND` sets `arguments`, and `flags` to words as in --out=DIR and --keep=.

_replibed_offer() {
    mapfile -t COMPREPLY < <(compgen -W "$1" -- "$typed")
}

# With no reply, these leave the quoting of names, and ~, to the shell.
_replibed_offer_files() { compopt -o default; }
_replibed_offer_directories() { compopt -o dirnames; }

_replibed_offer_value() {
    case $1 in
    --mode=*) _replibed_offer "$_replibed_modes" ;;
    --protocol=*) _replibed_offer "$_replibed_protocols" ;;
    *=DIR) _replibed_offer_directories ;;
    *=FILE) _replibed_offer_files ;;
    esac
}

# The words that may follow these, on the way to a command.
_replibed_offer_commands() {
    local name words=
    for name in "${_replibed_commands[@]}"; do
        [[ $name == "$1 "* ]] || continue
        name=${name#"$1 "}
        [[ "$words " == *" ${name%% *} "* ]] || words+=" ${name%% *}"
    done
    [[ -z $words || $typed != -* ]] || words='--help --version'
    _replibed_offer "$words"
}

_replibed() {
    local command=${1##*/} typed=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
    local arguments flags flag names='' at=1
    COMPREPLY=()
    [[ ${COMP_WORDS[1]} != help || $COMP_CWORD == 1 ]] || at=2
    until _replibed_describe "$command"; do
        if ((at == COMP_CWORD)); then
            _replibed_offer_commands "$command"
            return
        fi
        command+=" ${COMP_WORDS[at++]}"
    done

    # The shell makes three words of --mode=sim.
    if [[ $typed == = ]]; then
        typed=
    elif [[ $previous == = ]]; then
        previous=${COMP_WORDS[COMP_CWORD - 2]}
    fi
    while read -r -d ' ' flag; do
        if [[ $flag == "$previous="?* ]]; then
            _replibed_offer_value "$flag"
            return
        fi
        names+=" ${flag%%=*}"
    done <<<"$flags "

    if [[ $typed == -* || -z $arguments ]]; then
        _replibed_offer "$names"
    elif [[ $arguments == STEP* ]]; then
        _replibed_offer "$_replibed_steps"
    else
        _replibed_offer_files
    fi
}

complete -F _replibed replibed replibed-node
