"""Tables as Markdown and LaTeX, in which every cell stays text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "²": "$^2$",
    "σ": r"$\sigma$",
    "λ": r"$\lambda$",
    "α": r"$\alpha$",
    "β": r"$\beta$",
    "Δ": r"$\Delta$",
    "\n": " ",
} | {character: "\\" + character for character in "&%$#_{}"}


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def markdown_text(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("\n", " ")
    return re.sub(r"([\\`*_\[\]|$~])", r"\\\1", text)


@dataclass
class Table:
    """Text cells, of which the first `labels` columns are aligned left and the others right."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    notes: list[str] = field(default_factory=list)

    def markdown(self) -> str:
        rule = [":--" if i < self.labels else "--:" for i in range(len(self.header))]
        lines = [
            list(map(markdown_text, self.header)),
            rule,
            *(list(map(markdown_text, row)) for row in self.rows),
        ]
        body = "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
        return (
            "\n\n".join([markdown_text(self.caption), body, *map(markdown_text, self.notes)]) + "\n"
        )

    def latex(self) -> str:
        """A float that needs no package."""
        header, *rows = (
            " & ".join(map(latex_text, cells)) + r" \\" for cells in [self.header, *self.rows]
        )
        columns = "l" * self.labels + "r" * (len(self.header) - self.labels)
        lines = [r"\begin{table}", r"\centering\scriptsize\setlength{\tabcolsep}{3pt}"]
        lines += [
            rf"\caption{{{latex_text(' '.join([self.caption, *self.notes]))}}}",
            rf"\begin{{tabular}}{{{columns}}}",
        ]
        return "\n".join(
            [
                *lines,
                r"\hline",
                header,
                r"\hline",
                *rows,
                r"\hline",
                r"\end{tabular}",
                r"\end{table}",
                "",
            ]
        )
