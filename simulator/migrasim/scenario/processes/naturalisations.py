"""Naturalisations."""

from dataclasses import replace

import numpy as np

from migrasim.model.rates import KIN, Layer
from migrasim.scenario.people.naming import known_label
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.block import ProcessBlock
from migrasim.scenario.processes.clockwork import Choice, Clockwork
from migrasim.scenario.processes.yearly import befalling, stated
from migrasim.scenario.text.kinds import Label


class Naturalisations(ProcessBlock):
    likely_rates = (2.0, 30.0)
    befalls_everybody = False

    to: Label

    def clockwork(self, setting: Setting) -> Clockwork:
        kins, own = setting.kins, np.arange(len(setting.kins))
        with setting.inputs.document.locating(("naturalisations", "to")):
            mend = "If nobody has it yet, list it under `new_nationalities`."
            becomes = kins.changed(
                nationality=known_label(self.to, "nationality", setting.labels, mend)
            )
        foreign = Layer.along(becomes != own, {KIN: own})
        built = befalling(setting, self, stated(setting, "naturalisations", self).layer, foreign)
        return replace(
            built, outcomes=Choice(np.eye(len(own))[becomes], Layer.along(own, {KIN: own}))
        )
