"""Print the zones by their risk in the next hour.

[API_TOKEN=...] python3 examples/riskiest_zones.py http://localhost:8080
"""

import json
import os
import sys
from urllib.request import Request, urlopen

server = sys.argv[1]
headers = {"Authorization": "Bearer " + os.environ.get("API_TOKEN", "")}

path = "/v1/forecasts"
while path:
    with urlopen(Request(server + path, headers=headers), timeout=60) as response:
        page = json.load(response)
    for forecast in page["items"]:
        step = forecast["steps"][0]
        # A deployment without a model ranks the zones, but gives no probability.
        chance = f"{step['probability']:.1%}" if "probability" in step else "-"
        print(step["rank"], forecast["zone_name"], chance, sep="\t")
    path = page["next"]
