"""The daily summary that a study keeps, so that its page needs no run."""

import json
import shlex
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from ramplab.errors import InputError
from ramplab.evidence.record import Record, read_record
from ramplab.pages.exhibits.result import Result
from ramplab.study.study_file import Study, portable


@dataclass(frozen=True)
class Kept:
    path: Path
    record: Record = field(compare=False)
    study: Study = field(compare=False)
    solve: Callable[[], Result] = field(compare=False)

    @classmethod
    def of(cls, study: Study, solve: Callable[[], Result]) -> "Kept":
        """Raises `InputError` unless the summary is of the study as it now stands."""
        assert study.summary
        remedy = f"Make it with: ramplab run {shlex.join([str(study.path), '--summary', str(study.summary)])}"
        if not study.summary.is_file():
            raise InputError(f"{study.where('summary')}: there is no file {study.summary}. {remedy}")
        record = read_record(study.summary)
        now = {
            "case": portable(study.case),
            "methods": study.methods or record.study["methods"],
            "baseline": study.baseline or record.study["methods"][0],
            "options": study.options,
            "variants": {name: variant.as_table() for name, variant in study.variants.items()},
            "sweep": study.sweep,
        }
        then = record.study | {"baseline": record.baseline}
        if changed := [
            key for key, value in json.loads(json.dumps(now, default=str)).items() if value != then[key]
        ]:
            raise InputError(
                f"{study.where('summary')}: {study.summary.name} was not made with this study's "
                f"{' and '.join(changed)}. {remedy}"
            )
        return cls(study.summary.resolve(), record, study, solve)

    @property
    def methods(self) -> list[str]:
        return list(self.record.scenarios[0].methods)

    @property
    def command(self) -> str:
        return f"{self.record.command} --summary {shlex.quote(self.path.name)}"
