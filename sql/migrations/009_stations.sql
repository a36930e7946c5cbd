-- Where a call was, and the station that answered. These are personal data, and are never published.
ALTER TABLE logged_call ADD COLUMN latitude DOUBLE;
ALTER TABLE logged_call ADD COLUMN longitude DOUBLE;
ALTER TABLE logged_call ADD COLUMN station VARCHAR;

ALTER TABLE rota_log ADD COLUMN station VARCHAR;
