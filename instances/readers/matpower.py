"""MATPOWER case files."""

from pathlib import Path

from instances.draft import Branch, Draft


def read_matpower(path: Path) -> Draft:
    from matpowercaseframes import CaseFrames

    case = CaseFrames(str(path))
    bus = case.bus[case.bus.BUS_TYPE != 4]
    branch = case.branch[case.branch.BR_STATUS > 0]
    injecting = {*bus.BUS_I[(bus.PD != 0) | (bus.QD != 0)], *case.gen.GEN_BUS[case.gen.GEN_STATUS > 0]}
    return Draft(
        name=path.stem,
        buses=[int(number) for number in bus.BUS_I],
        branches=[
            Branch((int(a), int(b)), complex(r, x))
            for a, b, r, x in zip(branch.F_BUS, branch.T_BUS, branch.BR_R, branch.BR_X, strict=True)
        ],
        injecting={int(number) for number in injecting},
    )
