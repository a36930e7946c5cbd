-- Calls by queue and stretch of time; the empty braces stand for staging/calls.
-- Decimals add up the same in any order, which keeps a plan's fingerprint the same.
SELECT
    queue,
    time_bucket(INTERVAL {minutes} MINUTE, arrived) AS arrived,
    {kinds},
    service_s IS NULL AS untimed,
    sum(calls::DECIMAL(24, 6))::DOUBLE AS calls,
    sum((calls * service_s)::DECIMAL(24, 3))::DOUBLE / sum(calls::DECIMAL(24, 6))::DOUBLE AS service_s
FROM ({})
WHERE calls > 0
GROUP BY ALL
ORDER BY ALL
