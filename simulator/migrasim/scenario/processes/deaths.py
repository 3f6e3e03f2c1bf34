"""Deaths."""

from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.block import ProcessBlock
from migrasim.scenario.processes.clockwork import Clockwork
from migrasim.scenario.processes.yearly import befalling, stated


class Deaths(ProcessBlock):
    likely_rates = (2.0, 20.0)

    def clockwork(self, setting: Setting) -> Clockwork:
        return befalling(setting, self, stated(setting, "deaths", self).layer)
