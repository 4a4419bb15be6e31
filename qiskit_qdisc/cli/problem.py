"""The states and the strategy that the command's words name."""

from __future__ import annotations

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

NAMES = (
    "trine, tetrahedron, bb84, six_state, symmetric N, mirror_symmetric THETA P, random_ensemble N"
)


def _commands() -> dict[str, type[SolvableStrategy]]:
    """The strategy for each word of ``--strategy``. "=P" stands for a number."""
    return {
        word: strategy
        for strategy in STRATEGIES.values()
        if issubclass(strategy, SolvableStrategy)
        for word in strategy.commands
    }


def strategy_words() -> str:
    """The main word of each strategy, for the help and for errors."""
    return ", ".join(sorted({strategy.commands[0] for strategy in _commands().values()}))


def named_strategy(word: str | None) -> Callable[[Ensemble], StrategyPOVM]:
    """The solver that ``--strategy`` names."""
    name, _, value = (word or "minimum-error").partition("=")
    strategy = _commands().get(hyphenated(name) + ("=P" if value else ""))
    if strategy is None:
        raise ValueError(f"--strategy {word!r} is unknown. Choose from: {strategy_words()}.")
    numbers = [_number(value, "--strategy")] if value else []
    return lambda ensemble: strategy.from_command(ensemble, *numbers).solve(ensemble)


def named_file(words: Sequence[str]) -> str | None:
    """The one word that is a file. A label or a library's name goes before a file of that name."""
    files = [
        word
        for word in words
        if not all(map(is_label, _split([word])))
        and word.lower().replace("-", "_") not in library.__all__
        and written_number(word.strip()) is None
        and (re.search(r"\.[A-Za-z]\w*$", word) or os.path.exists(os.path.expanduser(word)))
    ]
    if files and len(words) > 1:
        raise ValueError(
            f"The file {files[0]} cannot be combined with other states. Name one file alone."
        )
    if files and not Path(files[0]).expanduser().exists():
        raise ValueError(f"The file {files[0]} does not exist. Check its name and folder.")
    return files[0] if files else None


def named_ensemble(options: argparse.Namespace) -> Ensemble:
    path = named_file(options.states)
    states = _named_states(options) if path is None else Ensemble.load(path)
    priors = options.priors and [_number(word, "--priors") for word in _split(options.priors)]
    repairs = Repairs(remedy="Give priors that sum to 1.")
    ensemble = read_ensemble(states, priors, None, repairs)
    repairs.report()
    return ensemble.copies(
        whole_number(1 if options.copies is None else options.copies, "--copies", least=1)
    )


def _named_states(options: argparse.Namespace) -> StatesLike:
    lists = [word.strip().strip(",") for word in options.states]
    if (
        len(lists) > 1
        and not lists[0][:2].isalpha()
        and any(re.fullmatch(r"[-\d.j+]*\d[\d.j]*(,[-\d.j+]+)+", word) for word in lists)
    ):
        raise ValueError(
            f"{' '.join(lists)!r} looks like kets, but a comma only separates states here. Name "
            "states by labels, separated by spaces or by commas alone: 0 1, or 0,1."
        )
    words = _split(options.states) or ["mirror_symmetric", "2pi/3", "0.3"]
    name, states = words[0].lower().replace("-", "_"), words
    if name in library.__all__ and name != "coherent":
        wanted = {"symmetric": 1, "mirror_symmetric": 2, "random_ensemble": 1}.get(name, 0)
        values = [_number(word, name) for word in words[1:]] if len(words) == wanted + 1 else None
        if values is None:
            raise ValueError(f"{name} takes {wanted} numbers after it. The names are: {NAMES}.")
        seed = {"seed": options.seed} if name == "random_ensemble" else {}
        states = getattr(library, name)(*(int(v) if v.is_integer() else v for v in values), **seed)
    elif unknown := [word for word in words if not is_label(word)]:
        raise ValueError(
            f"{unknown[0]!r} is neither a label made of 0 1 + - r l, nor a file, nor one of: "
            f"{NAMES}."
        )
    return states


def _split(words: Sequence[str]) -> list[str]:
    return " ".join(words).replace(",", " ").split()


def _number(word: str, owner: str) -> float:
    if (value := written_number(word)) is None:
        raise ValueError(f"{owner}: {word!r} is not a number. Write 0.25, 1/4 or 2pi/3.")
    return value
