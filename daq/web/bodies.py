"""What a command's body may hold."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from daq.config.fields import Name, Text
from daq.daemon.daemon import Daemon
from daq.daemon.office import Application
from daq.errors import InputError
from daq.sequencer.engine import Options

Speed = Annotated[float, Field(ge=0.01, le=1e9)] | Literal["max"]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True)


class Resume(Body):
    speed: Speed | None = Field(default=None, description="With --simulate: how many times faster than real time.")
    play_operator: bool | None = Field(default=None, description="With --simulate: false leaves the prompts to you.")
    one_stage: bool = Field(default=False, description="Close the session at the end of this stage, to resume later.")

    def options(self, daemon: Daemon, seed: int | None = None) -> Options:
        simulate = daemon.station.simulate
        if not simulate and (seed is not None or self.speed is not None or self.play_operator):
            raise InputError("seed, speed and play_operator apply only to a daemon with --simulate; leave them out")
        speed = None if self.speed == "max" else self.speed or daemon.speed
        return Options(simulate, seed, speed, self.play_operator is not False, self.one_stage)


class Start(Resume):
    plan: Name = Field(description="A name from /api/plans.")
    item: Text | None = None
    operator: Text | None = None
    customer: Text | None = None
    seed: int | None = Field(
        default=None, ge=0, lt=2**63, description="With --simulate: fixes all that is drawn at random."
    )


class StartReplay(Body):
    speed: Speed = Field(default="max", description="How many times faster than it was measured.")


class Command(Body):
    session: Name | None = Field(default=None, description="If given, the command is refused for any other session.")


class Answer(Command):
    prompt: int = Field(description="The prompt's seq.")
    text: Text = Field(default="", description="One of its choices, by default the first; or the typed reading.")


class Abort(Command):
    reason: Text = ""


class Repeat(Command):
    reason: Text


class Reject(Repeat):
    step: int | None = Field(default=None, description="By default, the last finished cycle.")


class Correct(Repeat):
    reading: int | None = Field(default=None, description="The seq of a typed reading; by default, the last.")
    text: Text = Field(description="What should have been typed.")


class Note(Command):
    text: Text


class Named(Body):
    name: Name


class Removal(Named):
    version: Name


class Trial(Body):
    table: dict[str, object]


class Edit(Trial):
    name: Name | None = Field(default=None, description="Leave it out for a new file.")
    version: Text = Field(default="", description="That of the table which was changed.")


class Probe(Body):
    address: Name


class Logo(Body):
    bench: Name | None = None
    content: str = Field(description="In Base64.")


class Column(Body):
    key: Name
    title: Name
    kind: Literal["text", "number", "quantity", "measured"]
    leading: bool = False


class Paste(Body):
    text: str = Field(max_length=200_000)
    fields: list[Column] = Field(min_length=1, max_length=100)


class Issue(Body):
    approver: Text = ""
    details: dict[Name, Text] = Field(default_factory=dict, description="The customer, and the plan's `certificate`.")
    accept: Text = Field(default="", description="Why it is issued in spite of a failed diagnostic.")
    amends: Text = ""
    reason: Text = ""
    recalibrated: bool = Field(default=False, description="Evaluate again under the bench file as it is now.")
    passphrase: Text = Field(default="", repr=False)

    def application(self) -> Application:
        return Application(**dict(self))
