openapi: 3.1.0
info:
  title: Tachostream HTTP API
  version: "1"
  description: |
    Forecasts, hourly counts, offences and scorecards as last committed, and a way in for records.

    - `x-roles` lists the roles that may call an operation. A server without tokens takes every caller as `admin`.
    - A list in JSON comes in pages: follow `next` until it is null. CSV and GeoJSON hold the whole list unless
      `limit` is given. In every format a `Link` header names the next page.
    - Times are RFC 3339. Days are local dates in the server's time zone.
    - An unknown query parameter is an error. Answers may gain fields at any time.
servers:
  - url: /
security:
  - token: []

paths:
  /v1/status:
    get:
      operationId: getStatus
      summary: The caller's rights, the clock, the pipeline's health, and the forecasts' age and skill
      x-roles: [admin, aggregates, fleet, reviewer]
      responses:
        "200":
          description: The status.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Status"}}
        default: {$ref: "#/components/responses/Error"}

  /v1/zones:
    get:
      operationId: listZones
      summary: The zones, with their outlines in GeoJSON
      description: With H3 zones, these are the cells of the latest forecast and of the latest closed hour.
      x-roles: [admin, aggregates, fleet, reviewer]
      parameters:
        - $ref: "#/components/parameters/format"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200":
          description: The zones. A feature's id is the zone's, and its properties are a Zone.
          content:
            application/json:
              schema:
                type: object
                required: [items, total, next]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/Zone"}}
                  total: {type: integer}
                  next: {$ref: "#/components/schemas/Next"}
            application/geo+json: {schema: {$ref: "#/components/schemas/FeatureCollection"}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Error"}

  /v1/zones/{zone}/history:
    get:
      operationId: getZoneHistory
      summary: One zone's counts hour by hour, beside what was forecast for each
      x-roles: [admin, aggregates]
      parameters:
        - {name: zone, in: path, required: true, schema: {type: string}}
        - {name: hours, in: query, description: How many hours., schema: {type: integer, minimum: 1, maximum: 840, default: 48}}
        - {name: to, in: query, description: The last hour. The default is the latest closed one., schema: {type: string, format: date-time}}
      responses:
        "200":
          description: One item for each hour, oldest first. There are none before the first hour has closed.
          content:
            application/json:
              schema:
                type: object
                required: [zone, items]
                properties:
                  zone: {$ref: "#/components/schemas/Zone"}
                  items:
                    type: array
                    items:
                      type: object
                      required: [hour, counts, forecast]
                      properties:
                        hour: {type: string, format: date-time}
                        counts:
                          description: Null if the hour was not observed, which is not the same as zero.
                          oneOf: [{$ref: "messages.yaml#/definitions/Hour"}, {type: "null"}]
                        forecast:
                          description: The first step of the forecast issued just before this hour, if there was one.
                          oneOf: [{$ref: "messages.yaml#/definitions/Step"}, {type: "null"}]
        default: {$ref: "#/components/responses/Error"}

  /v1/forecasts:
    get:
      operationId: listForecasts
      summary: The latest forecast of each zone, or a past one
      x-roles: [admin, aggregates, fleet, reviewer]
      parameters:
        - {name: hour, in: query, description: The closed hour for which it was issued. The default is the latest., schema: {type: string, format: date-time}}
        - $ref: "#/components/parameters/zone"
        - $ref: "#/components/parameters/format"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200":
          description: |
            The zones by their rank in the first step. CSV has a row for each zone and step. A feature's properties
            are a Forecast, with the first step's `risk`, `probability` and `rank` added for map programs.
          content:
            application/json:
              schema:
                type: object
                required: [hour, items, total, next]
                properties:
                  hour: {type: [string, "null"], format: date-time, description: Null before the first forecast.}
                  items: {type: array, items: {$ref: "messages.yaml#/definitions/Forecast"}}
                  total: {type: integer}
                  next: {$ref: "#/components/schemas/Next"}
            application/geo+json: {schema: {$ref: "#/components/schemas/FeatureCollection"}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Error"}

  /v1/forecasts/hours:
    get:
      operationId: listForecastHours
      summary: The hours whose forecasts are kept, newest first
      x-roles: [admin, aggregates, fleet, reviewer]
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200":
          description: The hours.
          content:
            application/json:
              schema:
                type: object
                required: [items, total, next]
                properties:
                  items: {type: array, items: {type: string, format: date-time}}
                  total: {type: integer}
                  next: {$ref: "#/components/schemas/Next"}
        default: {$ref: "#/components/responses/Error"}

  /v1/roads:
    get:
      operationId: listRoads
      summary: The riskiest roads in the latest five minutes that were ranked
      x-roles: [admin, aggregates, fleet, reviewer]
      parameters:
        - $ref: "#/components/parameters/format"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200":
          description: The roads by rank. The list is empty without a road model. In GeoJSON, `lines` is the geometry.
          content:
            application/json:
              schema:
                type: object
                required: [items, total, next]
                properties:
                  items: {type: array, items: {$ref: "messages.yaml#/definitions/RoadRisk"}}
                  total: {type: integer}
                  next: {$ref: "#/components/schemas/Next"}
            application/geo+json: {schema: {$ref: "#/components/schemas/FeatureCollection"}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Error"}

  /v1/hours:
    get:
      operationId: listHours
      summary: Hourly counts by zone, each in its latest revision
      description: An hour without any row was not observed. In any other hour, a zone without a row saw nothing.
      x-roles: [admin, aggregates]
      parameters:
        - {name: from, in: query, description: The first hour. The default is the last., schema: {type: string, format: date-time}}
        - {name: to, in: query, description: "The last hour, included. The default is the latest closed one.", schema: {type: string, format: date-time}}
        - $ref: "#/components/parameters/zone"
        - $ref: "#/components/parameters/format"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200":
          description: The rows by hour and zone. A feature's properties are an Hour.
          content:
            application/json:
              schema:
                type: object
                required: [items, next]
                properties:
                  items: {type: array, items: {$ref: "messages.yaml#/definitions/Hour"}}
                  next: {$ref: "#/components/schemas/Next"}
            application/geo+json: {schema: {$ref: "#/components/schemas/FeatureCollection"}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Error"}

  /v1/hotspots:
    get:
      operationId: listHotSpots
      summary: Offences by H3 cell, most first
      x-roles: [admin, aggregates]
      parameters:
        - $ref: "#/components/parameters/fromDay"
        - $ref: "#/components/parameters/toDay"
        - $ref: "#/components/parameters/kind"
        - {name: resolution, in: query, description: Of the cells., schema: {type: integer, minimum: 0, maximum: 9, default: 9}}
        - $ref: "#/components/parameters/format"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200":
          description: The cells. A feature's properties are a HotSpot.
          content:
            application/json:
              schema:
                type: object
                required: [from, to, items, total, next]
                properties:
                  from: {type: string, format: date}
                  to: {type: string, format: date}
                  items: {type: array, items: {$ref: "#/components/schemas/HotSpot"}}
                  total: {type: integer}
                  next: {$ref: "#/components/schemas/Next"}
            application/geo+json: {schema: {$ref: "#/components/schemas/FeatureCollection"}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Error"}

  /v1/offences:
    get:
      operationId: listOffences
      summary: One day's offences, newest first
      x-roles: [admin, fleet, reviewer]
      parameters:
        - {name: day, in: query, description: The default is the day of the data's clock., schema: {type: string, format: date}}
        - $ref: "#/components/parameters/fleet"
        - $ref: "#/components/parameters/vehicle"
        - $ref: "#/components/parameters/driver"
        - $ref: "#/components/parameters/kind"
        - $ref: "#/components/parameters/zone"
        - $ref: "#/components/parameters/offenceLimit"
        - {name: cursor, in: query, description: Set by `next`., schema: {type: string}}
      responses:
        "200":
          description: The offences, with their evidence and dismissals.
          content:
            application/json:
              schema:
                type: object
                required: [day, items, next]
                properties:
                  day: {type: string, format: date}
                  items: {type: array, items: {$ref: "messages.yaml#/definitions/Offence"}}
                  next: {$ref: "#/components/schemas/Next"}
        default: {$ref: "#/components/responses/Error"}

  /v1/offences/recent:
    get:
      operationId: listRecentOffences
      summary: The offences found last, newest first
      description: A quick look among the last 128 of each partition, to fill a list that `/v1/events` then keeps up.
      x-roles: [admin, fleet, reviewer]
      parameters:
        - $ref: "#/components/parameters/fleet"
        - $ref: "#/components/parameters/vehicle"
        - $ref: "#/components/parameters/driver"
        - $ref: "#/components/parameters/kind"
        - $ref: "#/components/parameters/zone"
        - $ref: "#/components/parameters/offenceLimit"
      responses:
        "200":
          description: The offences, with their evidence and dismissals.
          content:
            application/json:
              schema:
                type: object
                required: [items]
                properties:
                  items: {type: array, items: {$ref: "messages.yaml#/definitions/Offence"}}
        default: {$ref: "#/components/responses/Error"}

  /v1/offences/{id}:
    get:
      operationId: getOffence
      summary: One offence, with its evidence
      description: Another fleet's offence is not found. Nor is one from the event stream until the next commit, seconds later.
      x-roles: [admin, fleet, reviewer]
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses:
        "200":
          description: The offence.
          content:
            application/json: {schema: {$ref: "messages.yaml#/definitions/Offence"}}
        default: {$ref: "#/components/responses/Error"}

  /v1/offences/{id}/dismissal:
    post:
      operationId: dismissOffence
      summary: Take an offence out of its scorecard
      description: An offence that is already dismissed gives 409.
      x-roles: [admin, reviewer]
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [reason]
              properties:
                reason: {type: string, minLength: 1, maxLength: 500}
      responses:
        "202":
          description: Kafka holds the order. Lookups and scores show it after the next commit.
          content:
            application/json: {schema: {$ref: "messages.yaml#/definitions/Dismissal"}}
        default: {$ref: "#/components/responses/Error"}

  /v1/scorecards:
    get:
      operationId: listScorecards
      summary: Scorecards of vehicles or drivers
      x-roles: [admin, fleet, reviewer]
      parameters:
        - {name: by, in: query, schema: {type: string, enum: [vehicle, driver], default: vehicle}}
        - {name: per, in: query, description: "One card for each day, or one for the whole range.", schema: {type: string, enum: [day, range], default: day}}
        - $ref: "#/components/parameters/fromDay"
        - $ref: "#/components/parameters/toDay"
        - $ref: "#/components/parameters/fleet"
        - $ref: "#/components/parameters/vehicle"
        - $ref: "#/components/parameters/driver"
        - name: sort
          in: query
          description: "`id` is the fleet and then the vehicle or driver; `offences` is their total. Nulls come last in either order."
          schema:
            type: string
            default: day
            enum: [day, id, score, distance_km, driving_seconds, idle_seconds, night_seconds, offences, offences_per_100km, over_limit_share, longest_driving_seconds]
        - {name: order, in: query, schema: {type: string, enum: [asc, desc], default: asc}}
        - {name: format, in: query, schema: {type: string, enum: [json, csv], default: json}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200":
          description: The cards.
          content:
            application/json:
              schema:
                type: object
                required: [from, to, items, total, next]
                properties:
                  from: {type: string, format: date}
                  to: {type: string, format: date}
                  items: {type: array, items: {$ref: "#/components/schemas/Scorecard"}}
                  total: {type: integer}
                  next: {$ref: "#/components/schemas/Next"}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Error"}

  /v1/devices/silent:
    get:
      operationId: listSilentDevices
      summary: Devices that have fallen silent, longest first
      description: A device is forgotten once it has been silent for longer than the horizon.
      x-roles: [admin, fleet, reviewer]
      parameters:
        - {name: minutes, in: query, description: "The least silence, by the data's clock.", schema: {type: integer, minimum: 1, maximum: 527040, default: 30}}
        - $ref: "#/components/parameters/fleet"
        - {name: format, in: query, schema: {type: string, enum: [json, csv], default: json}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200":
          description: The devices.
          content:
            application/json:
              schema:
                type: object
                required: [items, total, next]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/Device"}}
                  total: {type: integer}
                  next: {$ref: "#/components/schemas/Next"}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Error"}

  /v1/events:
    get:
      operationId: streamEvents
      summary: Messages as they are published, as server-sent events
      description: |
        The first event is `ready`, whose data is `{"types":[...]}`. Everything published after it follows, with
        one message of a topic as each event's data. Nothing is replayed. A client that falls too far behind gets
        `dropped`, and the stream ends. A comment is sent every 15 s.

        | Event | Data | Roles |
        |---|---|---|
        | `forecast` | Forecast, one for each zone | all |
        | `roads` | RoadRisks | all |
        | `hour` | Hour, one for each zone and revision | admin, aggregates |
        | `offence`, `trip`, `dismissal` | Offence, Trip, Dismissal | admin; fleet and reviewer for their own fleet |
      x-roles: [admin, aggregates, fleet, reviewer]
      parameters:
        - name: types
          in: query
          description: The default is all that the caller may see.
          explode: false
          schema: {type: array, items: {type: string, enum: [forecast, roads, hour, offence, trip, dismissal]}}
        - $ref: "#/components/parameters/fleet"
      responses:
        "200":
          description: The stream.
          content:
            text/event-stream: {schema: {type: string}}
        default: {$ref: "#/components/responses/Error"}

  /v1/records:
    post:
      operationId: sendRecords
      summary: Send records
      description: The content tells the format. The answer comes once Kafka has acknowledged. See docs/ingest.md.
      x-roles: [admin, ingest]
      parameters:
        - {name: fleet-id, in: query, description: For rows that have none., schema: {type: string}}
        - {name: vehicle-id, in: query, description: For a file that names no vehicle., schema: {type: string}}
        - {name: vehicle-type, in: query, description: For rows that have none., schema: {type: string}}
        - {name: tz, in: query, description: Of times without a zone., schema: {type: string}}
        - {name: column, in: query, description: FIELD=HEADER, schema: {type: array, items: {type: string}}}
        - {name: speed-unit, in: query, schema: {type: string}}
        - {name: swap-lon-lat, in: query, schema: {type: boolean}}
        - {name: encoding, in: query, schema: {type: string}}
        - {name: delimiter, in: query, schema: {type: string}}
        - {name: decimal, in: query, schema: {type: string}}
        - {name: date-order, in: query, schema: {type: string}}
        - {name: sheet, in: query, schema: {type: string}}
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "messages.yaml#/definitions/Records"}}
          application/x-ndjson: {}
          text/csv: {}
          application/octet-stream: {}
      responses:
        "200": {$ref: "#/components/responses/Receipt"}
        default: {$ref: "#/components/responses/Receipt"}

  /v1/traccar:
    post:
      operationId: sendTraccarPosition
      summary: Take a position that Traccar forwards
      description: As `/v1/records`, but a refused position gives 200, since Traccar would send it again.
      x-roles: [admin, ingest]
      parameters:
        - {name: fleet-id, in: query, schema: {type: string}}
        - {name: vehicle-type, in: query, schema: {type: string}}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [position, device]
              properties:
                position: {type: object}
                device: {type: object}
      responses:
        "200": {$ref: "#/components/responses/Receipt"}
        default: {$ref: "#/components/responses/Receipt"}

  /v1/openapi.yaml:
    get:
      operationId: getOpenAPI
      summary: This document
      security: []
      responses:
        "200": {$ref: "#/components/responses/Document"}
  /v1/asyncapi.yaml:
    get:
      operationId: getAsyncAPI
      summary: The topics
      security: []
      responses:
        "200": {$ref: "#/components/responses/Document"}
  /v1/messages.yaml:
    get:
      operationId: getMessageSchemas
      summary: The JSON Schemas of the messages
      security: []
      responses:
        "200": {$ref: "#/components/responses/Document"}
  /healthz:
    get:
      operationId: getHealth
      summary: Whether the process runs
      security: []
      responses:
        "200": {$ref: "#/components/responses/Text"}
  /readyz:
    get:
      operationId: getReadiness
      summary: Whether Kafka and Redis answer
      security: []
      responses:
        "200": {$ref: "#/components/responses/Text"}
        "503": {$ref: "#/components/responses/Text"}
  /metrics:
    get:
      operationId: getMetrics
      summary: Metrics for Prometheus
      security: []
      responses:
        "200": {$ref: "#/components/responses/Text"}

components:
  securitySchemes:
    token: {type: http, scheme: bearer}

  parameters:
    format: {name: format, in: query, schema: {type: string, enum: [json, geojson, csv], default: json}}
    limit: {name: limit, in: query, description: Items in a page. JSON has 1000 by default., schema: {type: integer, minimum: 1, maximum: 10000}}
    offenceLimit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
    offset: {name: offset, in: query, description: Items to skip., schema: {type: integer, minimum: 0, default: 0}}
    zone: {name: zone, in: query, description: "Only this zone, by its id.", schema: {type: string}}
    fleet: {name: fleet, in: query, description: Only this fleet. A fleet's token may name no other., schema: {type: string}}
    vehicle: {name: vehicle, in: query, description: Only this vehicle., schema: {type: string}}
    driver: {name: driver, in: query, description: Only this driver., schema: {type: string}}
    kind: {name: kind, in: query, description: Only this kind of offence., schema: {$ref: "messages.yaml#/definitions/Kind"}}
    fromDay: {name: from, in: query, description: The first day. The default is the last. A range has up to 92 days., schema: {type: string, format: date}}
    toDay: {name: to, in: query, description: "The last day, included. The default is the day of the data's clock.", schema: {type: string, format: date}}

  responses:
    Error:
      description: A refusal or a failure. After 429 and 503, wait for `Retry-After` seconds.
      content:
        application/json:
          schema:
            type: object
            required: [reason, error]
            properties:
              reason: {type: string, enum: [bad_request, unauthorized, forbidden, not_found, conflict, busy, unavailable]}
              error: {type: string, description: The cause and the remedy.}
    Receipt:
      description: What became of the rows. `reason` and `error` say why a request failed as a whole.
      content:
        application/json:
          schema:
            type: object
            anyOf: [{required: [accepted, refused]}, {required: [reason, error]}]
            properties:
              accepted: {type: integer}
              refused: {type: integer}
              refused_rows:
                type: array
                maxItems: 1000
                items:
                  type: object
                  required: [row, reason, error]
                  properties:
                    file: {type: string}
                    row: {type: integer}
                    reason: {type: string}
                    error: {type: string}
              notes: {type: array, items: {type: string}}
              reason: {type: string}
              error: {type: string}
    Document:
      description: The document.
      content:
        application/yaml: {schema: {type: string}}
    Text:
      description: Plain text.
      content:
        text/plain: {schema: {type: string}}

  schemas:
    Next:
      type: [string, "null"]
      description: The path and query of the next page.

    Status:
      type: object
      required: [access, clock, time_zone, simulated, zones, days, books, partitions]
      properties:
        access:
          type: object
          required: [role, open, may]
          properties:
            role: {type: string, enum: [admin, aggregates, fleet, reviewer]}
            name: {type: string, description: Of the token.}
            fleet: {type: string, description: The one fleet that the caller may see.}
            open: {type: boolean, description: The server has no tokens.}
            may:
              type: array
              description: |
                `forecasts`: status, zones, forecasts and roads. `counts`: hours, zone history and hot spots.
                `vehicles`: offences, scorecards and devices. `dismiss` and `ingest`: the POST routes.
              items: {type: string, enum: [forecasts, counts, vehicles, dismiss, ingest]}
        clock: {type: string, enum: [live, event]}
        now: {type: string, format: date-time, description: "The data's clock: the present if live, else the time that the records have reached. Absent before the first."}
        time_zone: {type: string, examples: [Asia/Seoul]}
        simulated: {type: boolean}
        zones: {type: string, enum: [districts, h3]}
        days: {type: array, items: {type: string, format: date}, description: "The days with scorecards and offences, oldest first."}
        closed_hour: {type: string, format: date-time, description: The start of the latest closed hour.}
        forecast_hour: {type: string, format: date-time, description: The closed hour of the latest forecast.}
        forecast_issued_at: {type: string, format: date-time, description: By the wall clock.}
        forecast_age_seconds: {type: number, description: Since forecast_issued_at.}
        skill:
          type: object
          description: Past forecasts against the accidents that followed. Absent until any have been scored.
          required: [skill, hours, from, until, observed_risk, deviance, baseline_deviance, mse, baseline_mse]
          properties:
            skill: {type: number, description: "1 - deviance / baseline_deviance. Above 0 the model beats the seasonal baseline."}
            hours: {type: integer, description: How many were scored.}
            from: {type: string, format: date-time}
            until: {type: string, format: date-time}
            observed_risk: {type: number}
            deviance: {type: number}
            baseline_deviance: {type: number}
            mse: {type: number}
            baseline_mse: {type: number}
        books:
          type: object
          description: in = counted + idle + thinned + duplicate + rejected + pending.
          required: [in, counted, idle, thinned, duplicate, rejected, pending, undecodable]
          additionalProperties: {type: integer}
        partitions:
          type: array
          items:
            type: object
            required: [offset, lag, vehicles]
            properties:
              offset: {type: integer}
              lag: {type: integer, description: Messages unread at the last commit.}
              vehicles: {type: integer}
              clock: {type: string, format: date-time}
              committed_at: {type: string, format: date-time}

    Zone:
      type: object
      required: [id, name]
      properties:
        id: {type: string}
        name: {type: string}

    HotSpot:
      type: object
      required: [h3, lon, lat, total, offences]
      properties:
        h3: {type: string}
        lon: {type: number, description: Of the cell's centre.}
        lat: {type: number}
        total: {type: integer, description: Dismissed offences included.}
        offences: {$ref: "messages.yaml#/definitions/ByKind"}

    Scorecard:
      type: object
      required: [fleet_id, score, distance_km, driving_seconds, idle_seconds, night_seconds, offences, dismissed,
        offences_per_100km, over_limit_share, longest_driving_seconds, long_driving, quality]
      properties:
        day: {type: string, format: date, description: Absent on a card for a range.}
        fleet_id: {type: [string, "null"]}
        vehicle_id: {type: string, description: On cards by vehicle.}
        driver_id: {type: string, description: On cards by driver.}
        score: {type: [number, "null"], minimum: 0, maximum: 100}
        unscored: {type: string, enum: [too_little_distance, too_sparse], description: Why there is no score.}
        distance_km: {type: number}
        driving_seconds: {type: number}
        idle_seconds: {type: number}
        night_seconds: {type: number}
        offences: {$ref: "messages.yaml#/definitions/ByKind"}
        dismissed: {type: integer, description: These are not in offences.}
        offences_per_100km: {type: [number, "null"]}
        over_limit_share: {type: [number, "null"], description: Of the distance with a known limit.}
        longest_driving_seconds: {type: number}
        long_driving: {type: boolean, description: Four hours or more without a rest of 15 minutes.}
        quality:
          type: object
          required: [records, judged_share, position_share, limit_share]
          properties:
            records: {type: integer}
            judged_share: {type: [number, "null"]}
            position_share: {type: [number, "null"]}
            limit_share: {type: [number, "null"]}

    Device:
      type: object
      required: [fleet_id, vehicle_id, last_heard, moving]
      properties:
        fleet_id: {type: [string, "null"]}
        vehicle_id: {type: string}
        last_heard: {type: string, format: date-time}
        moving: {type: boolean, description: Whether it was on the move when last heard.}

    FeatureCollection:
      type: object
      required: [type, features]
      properties:
        type: {const: FeatureCollection}
        features:
          type: array
          items:
            type: object
            required: [type, id, geometry, properties]
            properties:
              type: {const: Feature}
              id: {type: string}
              properties: {type: object}
              geometry:
                type: [object, "null"]
                description: Null for the zone `none`, for a zone that is no longer in use, and for a road without `lines`.
                required: [type, coordinates]
                properties:
                  type: {enum: [MultiPolygon, MultiLineString]}
                  coordinates: {type: array}
