-- Days off that `watchbill rota --absent` was told of. Why is never asked.
CREATE TABLE rota_absence (person VARCHAR NOT NULL, day DATE NOT NULL);

-- Days that an edited grid settled. They stay as they are, also beyond the notice.
CREATE TABLE rota_pin (person VARCHAR NOT NULL, day DATE NOT NULL);

-- One row: what the rota was last made from, so that a refresh with nothing new moves nothing.
CREATE TABLE rota_inputs (fingerprint VARCHAR NOT NULL);
