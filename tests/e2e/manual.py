"""The examples in the manual's pages."""
import re

from harness import ROOT


def examples(page, language):
    """The code blocks in `language` of a page, whose path may be relative to the checkout."""
    return re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
