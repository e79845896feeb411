"""The encoder of a matrix whose entries are listed: C† S C, for its coin and its shift."""

from dataclasses import dataclass

import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.templates.core.gate_kinds import GateKind, KindCounts
from pl_penalty.templates.core.patterns import Pattern
from pl_penalty.templates.encodings.encoder import Encoder, EncoderWires
from pl_penalty.templates.walk.coin import Coin, fused_coin, fused_coin_counts
from pl_penalty.templates.walk.encoding import WalkEncoding
from pl_penalty.templates.walk.shift import CoinShift, shift_steps


@dataclass(frozen=True)
class CoinEncoder(Encoder):
    encoding: WalkEncoding

    description = "the walk's coins and shift"

    @property
    def centre(self) -> float:
        return self.encoding.centre

    @property
    def scale(self) -> float:
        return self.encoding.scale

    @property
    def num_coin_wires(self) -> int:
        return self.encoding.num_coin_wires

    def gates(self, on: EncoderWires, control: Pattern) -> list[Operator]:
        wires, values = on.index + on.coin[: self.num_coin_wires], tuple(control.values())
        coin = Coin(wires=wires, encoding=self.encoding)
        shift = CoinShift(wires=wires + Wires(list(control)), encoding=self.encoding, values=values)
        return [coin, shift, qml.adjoint(coin)]

    def fused(self, on: EncoderWires, control: Pattern) -> list[Operator]:
        coin = on.coin[: self.num_coin_wires]
        toss, untoss = fused_coin(self.encoding.internal, on.index, coin, control)
        return [*toss, *self.gates(on, control)[1].decomposition(), *untoss]

    def fused_counts(self, controls: int) -> KindCounts:
        coins, width = self.encoding.internal, self.encoding.projector.num_wires
        coin = range(width, width + coins.num_wires)
        control: Pattern = dict.fromkeys(range(coin.stop, coin.stop + controls), 1)
        steps = shift_steps(coins.moves, range(width), coin, control)
        toss = fused_coin_counts(coins, controls)
        return KindCounts(GateKind("PauliX", len(step.controls)) for step in steps) + toss + toss
