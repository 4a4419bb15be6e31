"""Solve the problem that the command's words describe: the states, their priors and a strategy.

The states are named in one of three ways:

- by labels, separated by spaces or commas: ``qdisc 0 + r``;
- by an ensemble of the library, followed by its numbers: ``qdisc symmetric 5``;
- by one file: ``qdisc states.csv``.
"""

import argparse
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from .. import library
from .._support import whole_number, written_number
from ..quantum_info import (
    STRATEGIES,
    Ensemble,
    Repairs,
    StatesLike,
    StrategyPOVM,
    hyphenated,
    is_label,
    read_ensemble,
)
from ..solvers import SolvableStrategy

# The library's ensembles that the command offers, as the help and the errors list them.
LIBRARY_NAMES = (
    "trine, tetrahedron, bb84, six_state, symmetric N, mirror_symmetric THETA P, random_ensemble N"
)


def solve_problem(options: argparse.Namespace) -> StrategyPOVM:
    """The optimal measurement for the states and the strategy that the options name."""
    # The strategy is read first, so that a misspelt one is refused before a large file is loaded.
    name, _, value = (options.strategy or "minimum-error").partition("=")
    strategy = _strategies_by_word().get(hyphenated(name) + ("=P" if value else ""))
    if strategy is None and f"{hyphenated(name)}=P" in _strategies_by_word():
        raise ValueError(f"--strategy {name} needs a number. Write it as {name}=0.05.")
    if strategy is None:
        raise ValueError(
            f"--strategy {options.strategy!r} is unknown. Choose from: {strategy_words()}."
        )
    numbers = [_number(value, "--strategy")] if value else []
    ensemble = _named_ensemble(options)
    return strategy.from_command(ensemble, *numbers).solve(ensemble)


def _strategies_by_word() -> dict[str, type[SolvableStrategy]]:
    """The strategy for each word of ``--strategy``. In "max-error=P", P stands for a number."""
    return {
        word: strategy
        for strategy in STRATEGIES.values()
        if issubclass(strategy, SolvableStrategy)
        for word in strategy.commands
    }


def strategy_words() -> str:
    """The main word of each strategy, for the help and for errors."""
    return ", ".join(sorted({strategy.commands[0] for strategy in _strategies_by_word().values()}))


def named_file(words: Sequence[str]) -> str | None:
    """The file that the words for the states name, or None if they name the states otherwise."""
    path = next(filter(_is_file_name, words), None)
    if path and len(words) > 1:
        raise ValueError(
            f"The file {path} cannot be combined with other states. Name one file alone."
        )
    if path and not Path(path).expanduser().exists():
        raise ValueError(f"The file {path} does not exist. Check its name and folder.")
    return path


def _is_file_name(word: str) -> bool:
    """Whether a word has an ending such as ".csv", or a file of that name exists.

    Labels, the library's names and numbers keep their meaning even if there is such a file.
    """
    return (
        not all(map(is_label, _split([word])))
        and word.lower().replace("-", "_") not in library.__all__
        and written_number(word.strip()) is None
        and bool(re.search(r"\.[A-Za-z]\w*$", word) or os.path.exists(os.path.expanduser(word)))
    )


def _named_ensemble(options: argparse.Namespace) -> Ensemble:
    """The states, with ``--priors`` in place of any that they have, and with ``--copies``."""
    states = _named_states(options) if options.file is None else Ensemble.load(options.file)
    priors = options.priors and [_number(word, "--priors") for word in _split(options.priors)]
    repairs = Repairs(remedy="Give priors that sum to 1.")
    ensemble = read_ensemble(states, priors, None, repairs)
    repairs.report()
    copies = 1 if options.copies is None else whole_number(options.copies, "--copies", least=1)
    return ensemble.copies(copies)


def _named_states(options: argparse.Namespace) -> StatesLike:
    """A list of labels, or an ensemble of the library. Without words, the example in the help."""
    # The words "1,0 0,1" were meant as two kets, and would pass for four labels. A first word that
    # begins with two letters is taken for a library name, whose numbers may have commas between.
    typed = [word.strip().strip(",") for word in options.states]
    has_vector = any(re.fullmatch(r"[-\d.j+]*\d[\d.j]*(,[-\d.j+]+)+", word) for word in typed)
    if has_vector and len(typed) > 1 and not typed[0][:2].isalpha():
        raise ValueError(
            f"{' '.join(typed)!r} looks like kets, but a comma only separates states here. Name "
            "states by labels, separated by spaces or by commas alone: 0 1, or 0,1."
        )
    words = _split(options.states) or ["mirror_symmetric", "2pi/3", "0.3"]
    name = words[0].lower().replace("-", "_")
    if name in library.__all__ and name != "coherent":  # which takes a list of complex numbers
        return _from_library(name, words[1:], options.seed)
    if unknown := [word for word in words if not is_label(word)]:
        raise ValueError(
            f"{unknown[0]!r} is neither a label made of 0 1 + - r l, nor a file, nor one of: "
            f"{LIBRARY_NAMES}."
        )
    return words


def _from_library(name: str, arguments: Sequence[str], seed: int | None) -> Ensemble:
    wanted = {"symmetric": 1, "mirror_symmetric": 2, "random_ensemble": 1}.get(name, 0)
    if len(arguments) != wanted:
        raise ValueError(f"{name} takes {wanted} numbers after it. The names are: {LIBRARY_NAMES}.")
    numbers = [_number(word, name) for word in arguments]
    keywords = {"seed": seed} if name == "random_ensemble" else {}
    build: Callable[..., Ensemble] = getattr(library, name)
    # Whole numbers are passed as ints, so that an error quotes them as they were typed.
    return build(*(int(x) if x.is_integer() else x for x in numbers), **keywords)


def _split(words: Sequence[str]) -> list[str]:
    """Split at commas and spaces, so that 0,1 and a quoted "0 1" are two words each."""
    return " ".join(words).replace(",", " ").split()


def _number(word: str, source: str) -> float:
    """Read a number. The error begins with ``source``, the option or name that it follows."""
    if (value := written_number(word)) is None:
        raise ValueError(f"{source}: {word!r} is not a number. Write 0.25, 1/4 or 2pi/3.")
    return value
