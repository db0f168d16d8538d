"""Rewrites the golden files: python -m bench.twins"""

import warnings
from pathlib import Path

from . import c_vit, df_tar, gcn_gru, golden, mg_tar, sst_gcn, ta_stan

PACKAGES = Path(__file__).resolve().parents[2] / "predict" / "internal"
CASES = gcn_gru.CASES | mg_tar.CASES | df_tar.CASES | ta_stan.CASES | c_vit.CASES | sst_gcn.CASES

# DF-TAR's 4 x 4 convolution makes PyTorch warn of a copy.
warnings.filterwarnings("ignore", "Using padding='same'")

for name, make in CASES.items():
    golden.write(PACKAGES / name, make)
    print(name)
