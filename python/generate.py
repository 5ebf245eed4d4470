"""Writes the lists of options for Python and R from the library's declarations. Run it after changing one."""

import json
import re
import textwrap
from pathlib import Path
from typing import Any

from bartsel._native import describe_options

ROOT = Path(__file__).resolve().parents[1]
NOTICE = "Written by python/generate.py from src/options/mod.rs. Do not edit it."
TYPES = {"Switch": "bool", "Integer": "int", "Number": "float", "Text": "str", "Path": "str | PathLike[str]"}
Spec = dict[str, Any]


def annotation(spec: Spec) -> str:
    kind = spec["kind"]
    one = f"Literal[{', '.join(map(json.dumps, kind))}]" if isinstance(kind, list) else TYPES[kind]
    if spec["name"] in ("positive", "missing"):
        one += " | float"
    if spec["name"] in ("event", "entry", "exposure", "treatment", "weights", "subject"):
        one += " | Iterable[object]"
    if spec["name"] in ("times", "levels"):
        one += " | float"
    mappings = {"split_weight": "Mapping[str, float]", "contrast": "Iterable[str] | Mapping[str, Iterable[object]]"}
    many = mappings.get(spec["name"], f"Iterable[{one}]")
    return f"{one} | {many} | None" if spec["is_list"] else f"{one} | None"


def explanation(spec: Spec, language: str) -> str:
    choices = f". One of {', '.join(map(json.dumps, spec['kind']))}" if isinstance(spec["kind"], list) else ""
    return f"{spec[language]}{choices}"


def python_class(task: str, specs: list[Spec]) -> str:
    lines = [f"class {task.title()}Options(TypedDict, total=False):", '    """Options:', ""]
    for spec in specs:
        text = f"{spec['name']}: {explanation(spec, 'python')}"
        lines += textwrap.wrap(text, 120, initial_indent=" " * 4, subsequent_indent=" " * 8)
    return "\n".join([*lines, '    """', "", *(f"    {spec['name']}: {annotation(spec)}" for spec in specs)])


def r_page(tasks: dict[str, list[Spec]]) -> str:
    lines = [f"% {NOTICE}", r"\name{bartsel-options}", r"\alias{bartsel-options}", r"\title{Options of bartsel}"]
    lines += [r"\description{The arguments that \code{\link{bartsel}} and \code{\link{bartsel_fit}} take in"]
    lines += [
        r"\code{\dots}. Those under \sQuote{Method} and \sQuote{Parameters of methods} are for \code{bartsel} alone."
    ]
    lines += [r"Those under \sQuote{Running} never change a result.}"]
    for group in dict.fromkeys(spec["group"] for spec in tasks["select"]):
        lines.append(rf"\section{{{group}}}{{\describe{{")
        for spec in (spec for spec in tasks["select"] if spec["group"] == group):
            text = re.sub("`([^`]+)`", r"\\code{\1}", explanation(spec, "r")).replace("%", r"\%")
            lines.append(rf"  \item{{\code{{{spec['name']}}}}}{{{text}}}")
        lines.append("}}")
    return "\n".join(lines) + "\n"


def files() -> dict[Path, str]:
    described = json.loads(describe_options())
    tasks = {
        task: [spec for spec in specs if spec["name"] not in ("response", "responses")]
        for task, specs in described.items()
    }
    imports = (
        "from collections.abc import Iterable, Mapping\nfrom os import PathLike\nfrom typing import Literal, TypedDict"
    )
    classes = [python_class(task, specs) for task, specs in tasks.items()]
    module = f'"""{NOTICE}"""\n\n' + "\n\n\n".join([imports, *classes]) + "\n"
    return {ROOT / "python/bartsel/_options.py": module, ROOT / "r/man/bartsel-options.Rd": r_page(tasks)}


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text)
