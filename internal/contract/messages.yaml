$schema: http://json-schema.org/draft-07/schema#
title: Tachostream's messages
description: |
  Outputs may gain fields at any time. schema_version rises only when a field goes or changes its meaning.
  These schemas mean the same in JSON Schema draft 7, which AsyncAPI uses, and 2020-12, which OpenAPI uses.
definitions:
  Version: {type: integer, const: 1}
  Time: {type: string, format: date-time}
  Kind:
    type: string
    enum: [OS, LOS, RA, QS, RD, SS, SLC, SO, ST, SUT]
    description: |
      Overspeed, long overspeed, rapid acceleration, quick start, rapid deceleration, sudden stop, sudden lane
      change, sudden overtaking, sharp turn, sudden U-turn.
  Class: {type: string, enum: [truck, bus, taxi]}
  Unit: {type: string, enum: [km/h, km/h/s, deg/s, deg], description: Of peak and threshold.}
  ByKind:
    type: object
    description: A count for every kind.
    propertyNames: {$ref: "#/definitions/Kind"}
    additionalProperties: {type: integer, minimum: 0}

  Record:
    type: object
    description: The canonical form. docs/messages-in.md lists the looser ones that are read too. Absent means unknown.
    required: [time, speed]
    anyOf: [{required: [vehicle_id]}, {required: [trip_id]}]
    properties:
      vehicle_id: {type: string, maxLength: 128}
      trip_id: {type: string, maxLength: 128}
      fleet_id: {type: string, maxLength: 128}
      driver_id: {type: string, maxLength: 128}
      vehicle_type: {type: string, description: A KTSA code or a name.}
      time: {type: [string, number], format: date-time, description: "RFC 3339, or Unix seconds or milliseconds."}
      speed: {type: number, description: km/h; 255 if the sensor has failed.}
      lon: {type: number}
      lat: {type: number}
      heading: {type: number, description: Degrees clockwise from north.}
      rpm: {type: number}
      accel_x: {type: number, description: m/s²}
      accel_y: {type: number, description: m/s²}
      brake: {type: [boolean, integer]}
      status: {type: integer, minimum: 0, maximum: 255}
      speed_limit: {type: number, description: km/h}
  Records:
    description: One record or an array. JSON Lines of records are read too.
    oneOf: [{$ref: "#/definitions/Record"}, {type: array, items: {$ref: "#/definitions/Record"}}]

  Offence:
    type: object
    required: [schema_version, id, kind, direction, fleet_id, vehicle_id, driver_id, vehicle_class, trip_id, start, end,
      hits, lon, lat, zone, h3, rules, peak, threshold, unit, backlog, evidence]
    properties:
      schema_version: {$ref: "#/definitions/Version"}
      id: {type: string, description: A repeat has the same id.}
      kind: {$ref: "#/definitions/Kind"}
      direction: {enum: [left, right, null]}
      fleet_id: {type: [string, "null"]}
      vehicle_id: {type: string}
      driver_id: {type: [string, "null"]}
      vehicle_class: {$ref: "#/definitions/Class"}
      trip_id: {type: [string, "null"]}
      start: {$ref: "#/definitions/Time"}
      end: {$ref: "#/definitions/Time"}
      hits: {type: integer, minimum: 1}
      lon: {type: [number, "null"]}
      lat: {type: [number, "null"]}
      zone: {type: [string, "null"]}
      h3: {type: [string, "null"], description: The cell of resolution 9.}
      rules: {type: string, description: The rule set's name.}
      peak: {type: number}
      threshold: {type: number}
      unit: {$ref: "#/definitions/Unit"}
      backlog: {type: boolean, description: Found in records that came after later ones.}
      evidence:
        type: array
        items:
          type: object
          required: [time, speed, heading]
          properties:
            time: {$ref: "#/definitions/Time"}
            speed: {type: [number, "null"]}
            heading: {type: [number, "null"]}
      dismissal:
        description: Only in HTTP lookups. Null while the offence stands.
        oneOf: [{$ref: "#/definitions/Dismissal"}, {type: "null"}]

  PseudonymousOffence:
    type: object
    description: An offence with keyed pseudonyms for all ids, a coarse place and no evidence.
    required: [schema_version, id, kind, direction, fleet_id, vehicle_id, driver_id, vehicle_class, trip_id, start, end,
      hits, h3, rules, peak, threshold, unit]
    properties:
      schema_version: {$ref: "#/definitions/Version"}
      id: {type: string, pattern: "^[0-9a-f]{32}$"}
      kind: {$ref: "#/definitions/Kind"}
      direction: {enum: [left, right, null]}
      fleet_id: {type: [string, "null"], pattern: "^[0-9a-f]{32}$"}
      vehicle_id: {type: string, pattern: "^[0-9a-f]{32}$"}
      driver_id: {type: [string, "null"], pattern: "^[0-9a-f]{32}$"}
      vehicle_class: {$ref: "#/definitions/Class"}
      trip_id: {type: [string, "null"], pattern: "^[0-9a-f]{32}$"}
      start: {$ref: "#/definitions/Time"}
      end: {$ref: "#/definitions/Time"}
      hits: {type: integer, minimum: 1}
      h3: {type: [string, "null"], description: The cell of resolution 7.}
      rules: {type: string}
      peak: {type: number}
      threshold: {type: number}
      unit: {$ref: "#/definitions/Unit"}

  Dismissal:
    type: object
    required: [schema_version, id, offence_id, kind, start, fleet_id, vehicle_id, driver_id, reason, dismissed_by, dismissed_at]
    properties:
      schema_version: {$ref: "#/definitions/Version"}
      id: {type: string, description: Follows from offence_id. Of two with one id the first stands.}
      offence_id: {type: string}
      kind: {$ref: "#/definitions/Kind"}
      start: {$ref: "#/definitions/Time"}
      fleet_id: {type: [string, "null"]}
      vehicle_id: {type: string}
      driver_id: {type: [string, "null"]}
      reason: {type: string}
      dismissed_by: {type: string, description: The name of the token.}
      dismissed_at: {$ref: "#/definitions/Time"}

  Trip:
    type: object
    required: [schema_version, id, fleet_id, vehicle_id, driver_id, vehicle_class, trip_id, start, end, rules, backlog,
      records, idle_records, distance_km, over_limit_km, no_limit_km, driving_seconds, idle_seconds, offences,
      offences_per_100km, quality]
    properties:
      schema_version: {$ref: "#/definitions/Version"}
      id: {type: string, description: A repeat has the same id.}
      fleet_id: {type: [string, "null"]}
      vehicle_id: {type: string}
      driver_id: {type: [string, "null"]}
      vehicle_class: {$ref: "#/definitions/Class"}
      trip_id: {type: [string, "null"]}
      start: {$ref: "#/definitions/Time"}
      end: {$ref: "#/definitions/Time"}
      rules: {type: string}
      backlog: {type: boolean}
      records: {type: integer, description: Without the idle ones.}
      idle_records: {type: integer}
      distance_km: {type: number}
      over_limit_km: {type: number}
      no_limit_km: {type: number, description: Driven without a known limit.}
      driving_seconds: {type: number}
      idle_seconds: {type: number}
      offences: {$ref: "#/definitions/ByKind"}
      offences_per_100km: {type: [number, "null"], description: Null under 1 km.}
      quality:
        type: object
        required: [no_speed_records, no_position_records, jumped_records, implausible_records, sparse_seconds, likely_speed_unit]
        properties:
          no_speed_records: {type: integer}
          no_position_records: {type: integer}
          jumped_records: {type: integer}
          implausible_records: {type: integer}
          sparse_seconds: {type: number, description: Driving with samples too far apart for most rules.}
          likely_speed_unit: {type: [string, "null"], description: Set if the speeds do not seem to be km/h.}

  Reject:
    type: object
    required: [schema_version, id, reason, error, origin, arrival, size]
    properties:
      schema_version: {$ref: "#/definitions/Version"}
      id: {type: string}
      reason: {type: string, description: A stable code.}
      error: {type: string, description: The cause and the remedy.}
      origin:
        type: object
        required: [source]
        properties:
          source: {type: string, description: "A topic, a route or a file."}
          partition: {type: integer}
          offset: {type: integer}
          item: {type: integer, description: "From 1: the record within a message, or the line."}
      arrival: {$ref: "#/definitions/Time"}
      size: {type: integer, description: "Of the input, which may be more than is kept."}
      data: {type: string, description: "The input, if it is short text."}
      data_base64: {type: string, description: Otherwise its first 512 KiB.}

  Hour:
    type: object
    required: [schema_version, zone, hour, revision, records, offences, hits, vehicles, distance_km, mean_speed]
    properties:
      schema_version: {$ref: "#/definitions/Version"}
      zone: {type: string, description: "An id, or none for what was in no zone."}
      hour: {$ref: "#/definitions/Time"}
      revision: {type: integer, minimum: 0, description: "From 1, rising with late records. 0 in a zone's history where nothing was published."}
      records: {type: integer, description: Without the idle ones.}
      offences: {$ref: "#/definitions/ByKind"}
      hits: {$ref: "#/definitions/ByKind"}
      vehicles:
        type: object
        description: Distinct vehicles by class.
        propertyNames: {$ref: "#/definitions/Class"}
        additionalProperties: {type: integer, minimum: 0}
      distance_km: {type: number}
      mean_speed: {type: [number, "null"], description: km/h}

  Forecast:
    type: object
    required: [schema_version, id, zone, zone_name, hour, model_id, basis, completeness, steps, drivers]
    properties:
      schema_version: {$ref: "#/definitions/Version"}
      id: {type: string, description: Follows from zone and hour.}
      zone: {type: string}
      zone_name: {type: string}
      hour: {type: string, format: date-time, description: The start of the closed hour. Steps begin with the hour after it.}
      model_id: {type: string}
      basis: {enum: [accidents, offences], description: With offences there is no model and steps have only a rank.}
      simulated: {type: boolean}
      completeness: {type: number, minimum: 0, maximum: 1, description: The share of the last 12 hours' inputs that were known.}
      accidents_until: {type: string, format: date-time, description: The end of the last hour whose accidents were counted.}
      hits_per_100km: {type: number, description: "What the basis offences ranks by. With little driving it is near the rate of all zones."}
      steps: {type: array, minItems: 1, items: {$ref: "#/definitions/Step"}}
      drivers:
        type: array
        items:
          type: object
          required: [name, factor, text]
          properties:
            name: {enum: [usual_level, calendar, offences, weather, traffic, recent_accidents]}
            factor: {type: number}
            text: {type: string}
  Step:
    type: object
    required: [hour, rank]
    properties:
      hour: {$ref: "#/definitions/Time"}
      risk: {type: number, minimum: 0, description: The expected risk.}
      probability: {type: number, minimum: 0, maximum: 1, description: Of at least one accident with casualties.}
      rank: {type: integer, minimum: 1, description: 1 is the riskiest zone of the hour.}
      seasonal: {type: number, minimum: 0, description: The seasonal baseline's risk.}

  Accident:
    type: object
    description: An accident, a retraction, or a marker that says up to when the feed is complete.
    anyOf:
      - required: [time, lon, lat]
      - required: [time, zone]
      - required: [id, retracted]
      - required: [complete_until]
    properties:
      schema_version: {$ref: "#/definitions/Version"}
      id: {type: string, description: A later message with the same id replaces this one.}
      time: {$ref: "#/definitions/Time"}
      lon: {type: number}
      lat: {type: number}
      zone: {type: string, description: An id or a name.}
      reported: {type: integer, minimum: 0}
      slight: {type: integer, minimum: 0}
      serious: {type: integer, minimum: 0}
      killed: {type: integer, minimum: 0}
      vehicles: {type: integer, minimum: 0}
      retracted: {type: boolean}
      complete_from: {$ref: "#/definitions/Time"}
      complete_until: {$ref: "#/definitions/Time"}

  RoadRisks:
    type: object
    description: The riskiest roads in five minutes.
    required: [schema_version, id, time, model_id, scored, roads]
    properties:
      schema_version: {$ref: "#/definitions/Version"}
      id: {type: string, description: Follows from time alone.}
      time: {$ref: "#/definitions/Time"}
      model_id: {type: string}
      simulated: {type: boolean}
      scored: {type: integer, description: The number of roads in the network.}
      roads: {type: array, items: {$ref: "#/definitions/RoadRisk"}}

  RoadRisk:
    type: object
    description: One road. Only over HTTP does it repeat the time and simulated of its list.
    required: [id, rank, probability, relative]
    properties:
      id: {type: string}
      name: {type: string}
      rank: {type: integer, minimum: 1}
      probability: {type: number, minimum: 0, maximum: 1, description: Of an accident within the five minutes.}
      relative: {type: number, description: The probability over the mean of all roads.}
      speed_kmh: {type: number, description: The fleet's mean speed in the five minutes before.}
      lines: {type: array, items: {type: array}, description: The coordinates of a GeoJSON MultiLineString.}
      time: {$ref: "#/definitions/Time"}
      simulated: {type: boolean}

  Weather:
    type: object
    description: One station's report. Every other member is a measure, such as temperature; docs/datasets.md lists them.
    required: [time]
    properties:
      schema_version: {$ref: "#/definitions/Version"}
      time: {$ref: "#/definitions/Time"}
      station: {type: string}
    additionalProperties: {type: number}
