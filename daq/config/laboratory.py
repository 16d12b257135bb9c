"""Who issues the certificates, and how they look."""

from pathlib import Path

from daq.config.fields import Section, Text


class Laboratory(Section):
    name: Text = ""
    address: Text = ""
    logo: str = ""
    template: str = ""
    fonts: str = ""

    def beside(self, bench_file: Path) -> "Laboratory":
        """With its paths made absolute: the file gives them from its own folder."""
        paths = {key: getattr(self, key) for key in ("logo", "template", "fonts")}
        return self.model_copy(
            update={key: str((bench_file.parent / path).resolve()) for key, path in paths.items() if path}
        )
