"""Print offences as they are found, from the event stream.

[API_TOKEN=...] python3 examples/follow_offences.py http://localhost:8080
"""

import json
import os
import sys
from urllib.request import Request, urlopen

headers = {"Authorization": "Bearer " + os.environ.get("API_TOKEN", "")}
request = Request(sys.argv[1] + "/v1/events?types=offence", headers=headers)

# The server speaks every 15 s, so a minute of silence means that it is gone.
with urlopen(request, timeout=60) as stream:
    event = ""
    for line in stream:
        field, _, value = line.decode().rstrip("\n").partition(": ")
        if field == "event":
            event = value
        elif field == "data" and event == "offence":
            offence = json.loads(value)
            print(offence["start"], offence["kind"], offence["vehicle_id"], flush=True)
        elif field == "data":
            print(event, value, flush=True)
