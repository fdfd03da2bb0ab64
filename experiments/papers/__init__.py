"""Each paper's protocol, as data."""

from experiments.papers import amr, awa, awg, gm, imoeada

PAPERS = {paper.STUDY.key: paper.STUDY for paper in (awa, gm, amr, awg, imoeada)}
