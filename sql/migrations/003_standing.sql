-- What a week's plan hands on to the next: its standing schedule, as JSON.
ALTER TABLE plan_version ADD COLUMN carried VARCHAR;
