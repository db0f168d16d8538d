asyncapi: 3.0.0
info:
  title: Tachostream topics
  version: "1"
  description: |
    What the service reads from Kafka and writes to it. A deployment's --prefix goes in front of every address.
    Outputs are delivered at least once, and a repeat has the same id. The topic risk.models is private to the service.
defaultContentType: application/json
servers:
  kafka: {host: "localhost:9092", protocol: kafka}

channels:
  records:
    address: dtg.records
    description: |
      Tachograph records. A value may also be JSON Lines, a Protobuf batch or a Traccar position; see
      docs/messages-in.md. Messages with the header tacho-control are the service's own: skip them.
    messages:
      Records:
        payload: {$ref: "messages.yaml#/definitions/Records"}
        bindings: {kafka: {key: {type: string, description: "FLEET/VEHICLE, or VEHICLE without a fleet, partitioned as Java's producer does."}}}
  accidents:
    address: traffic.accidents
    description: Accidents, retractions and markers. Compacted. A message without a value retracts its key.
    messages:
      Accident:
        payload: {$ref: "messages.yaml#/definitions/Accident"}
        bindings: {kafka: {key: {type: string, description: "The id."}}}
  weather:
    address: weather.hourly
    description: Weather reports. Compacted.
    messages:
      Weather:
        payload: {$ref: "messages.yaml#/definitions/Weather"}
        bindings: {kafka: {key: {type: string, description: "Time and station."}}}
  offences:
    address: dtg.offences
    description: Offences with their evidence, each as soon as it is decided.
    messages:
      Offence:
        payload: {$ref: "messages.yaml#/definitions/Offence"}
        bindings: {kafka: {key: {type: string, description: "As in dtg.records."}}}
  trips:
    address: dtg.trips
    description: A summary of each trip that has ended.
    messages:
      Trip:
        payload: {$ref: "messages.yaml#/definitions/Trip"}
        bindings: {kafka: {key: {type: string, description: "As in dtg.records."}}}
  dismissals:
    address: dtg.dismissals
    description: Offences that were taken out of their scorecards.
    messages:
      Dismissal:
        payload: {$ref: "messages.yaml#/definitions/Dismissal"}
        bindings: {kafka: {key: {type: string, description: "As in dtg.records."}}}
  pseudonymous:
    address: dtg.offences.pseudonymous
    description: Offences for outside parties. The topic exists only in a deployment with a pseudonym key.
    messages:
      PseudonymousOffence:
        payload: {$ref: "messages.yaml#/definitions/PseudonymousOffence"}
        bindings: {kafka: {key: {type: string, description: "The vehicle's pseudonym."}}}
  rejects:
    address: dtg.rejects
    description: Input that was not counted, with its bytes. As private as dtg.records.
    messages:
      Reject:
        payload: {$ref: "messages.yaml#/definitions/Reject"}
        bindings: {kafka: {key: {type: string, description: "The id."}}}
  hours:
    address: traffic.hourly
    description: Counts by zone and hour. Compacted. The highest revision stands.
    messages:
      Hour:
        payload: {$ref: "messages.yaml#/definitions/Hour"}
        bindings: {kafka: {key: {type: string, description: "ZONE/HOUR."}}}
  forecasts:
    address: risk.hourly
    description: One forecast for each zone whenever an hour closes.
    messages:
      Forecast:
        payload: {$ref: "messages.yaml#/definitions/Forecast"}
        bindings: {kafka: {key: {type: string, description: "The zone."}}}
  roads:
    address: risk.roads
    description: The riskiest roads, every five minutes, if there is a road model.
    messages:
      RoadRisks:
        payload: {$ref: "messages.yaml#/definitions/RoadRisks"}
        bindings: {kafka: {key: {type: string, const: roads}}}

operations:
  receiveRecords: {action: receive, channel: {$ref: "#/channels/records"}}
  receiveAccidents: {action: receive, channel: {$ref: "#/channels/accidents"}}
  receiveWeather: {action: receive, channel: {$ref: "#/channels/weather"}}
  sendOffences: {action: send, channel: {$ref: "#/channels/offences"}}
  sendTrips: {action: send, channel: {$ref: "#/channels/trips"}}
  sendDismissals: {action: send, channel: {$ref: "#/channels/dismissals"}}
  sendPseudonymous: {action: send, channel: {$ref: "#/channels/pseudonymous"}}
  sendRejects: {action: send, channel: {$ref: "#/channels/rejects"}}
  sendHours: {action: send, channel: {$ref: "#/channels/hours"}}
  sendRoads: {action: send, channel: {$ref: "#/channels/roads"}}
  sendForecasts: {action: send, channel: {$ref: "#/channels/forecasts"}}
