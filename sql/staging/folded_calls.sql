-- The calls that are made of several rows. A row that two exports hold counts once.
WITH parts AS (
    SELECT DISTINCT
        site, fold_id, step, if($split, queue, source) AS queue, arrived, arrived_utc, wait_s,
        service_s, response_s, abandoned, overflow, custody, type, priority, calls,
        latitude, longitude, station
    FROM counted_call
    -- A call's other rows lie within the longest max_duration of it, or within $same_call_s.
    WHERE source = $source AND fold_id IS NOT NULL
        AND arrived >= $first::DATE - 8 - ($same_call_s // 86400)::INTEGER
        AND arrived < $stop::DATE + 8 + ($same_call_s // 86400)::INTEGER
), by_queue AS (
    -- A call that is passed to a second queue keeps its id, and is a call there too. A step that
    -- names a queue which the call never entered belongs to the first that it did.
    SELECT * REPLACE (
        concat_ws(chr(31), fold_id, if(
            bool_or(step IN ('arrives', 'opens')) OVER (PARTITION BY site, fold_id, queue),
            queue,
            arg_min(queue, (arrived_utc, queue)) FILTER (step IN ('arrives', 'opens'))
                OVER (PARTITION BY site, fold_id)
        )) AS fold_id
    )
    FROM parts
), ordered AS (
    SELECT
        *,
        epoch(arrived_utc) AS at_s,
        list_position(['arrives', 'opens', 'starts', 'ends'], step) AS stage,
        at_s - lag(at_s) OVER (PARTITION BY site, fold_id ORDER BY at_s, stage) AS gap_s
    FROM by_queue
), numbered AS (
    -- An id that comes back after $same_call_s belongs to another call. A row that starts or ends
    -- service continues a call, so it may come up to 7 days later.
    SELECT
        *,
        count(*) FILTER (
            gap_s > greatest($same_call_s, if(step IN ('starts', 'ends'), 7 * 86400, 0))
        ) OVER (
            PARTITION BY site, fold_id ORDER BY at_s, stage RANGE UNBOUNDED PRECEDING
        ) AS nth
    FROM ordered
), timed AS (
    -- Service runs from a start to the next end. A second start before that end adds nothing.
    SELECT
        * REPLACE (
            CASE
                WHEN step IN ('starts', 'opens') THEN
                    min(at_s) FILTER (step = 'ends') OVER onwards - at_s
                ELSE service_s
            END AS service_s
        ),
        count(*) FILTER (step = 'ends') OVER (same_call ROWS UNBOUNDED PRECEDING) AS ends_so_far
    FROM numbered
    WINDOW
        same_call AS (PARTITION BY site, fold_id, nth ORDER BY at_s, stage),
        onwards AS (same_call ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING)
), legs AS (
    SELECT
        *,
        at_s + coalesce(wait_s, 0) + service_s AS end_s,
        dense_rank() OVER (ORDER BY site, fold_id, nth) AS call,
        count(*) OVER (PARTITION BY site, fold_id, nth) AS legs_of_call,
        row_number() OVER (ORDER BY site, fold_id, nth, at_s, service_s DESC, wait_s) AS leg
    FROM timed
), queue_rows AS (
    -- Of two answered legs that end together, the longer is the queue's row, which includes the
    -- wait. The phone's may seem to end sooner, by the time for which it rang.
    SELECT long.leg
    FROM legs AS long
    JOIN legs AS short USING (call)
    -- The limit keeps an id that is no call's from pairing millions of rows.
    WHERE long.step = 'legs' AND long.legs_of_call <= 200
        AND short.service_s > 0 AND short.service_s < long.service_s
        AND short.at_s >= long.at_s AND short.at_s < long.end_s
        AND long.end_s - short.end_s BETWEEN -2 AND if(short.at_s > long.at_s, 60, 30)
), talking AS (
    SELECT * REPLACE (if(leg IN (FROM queue_rows), 0, service_s) AS service_s) FROM legs
), conversations AS (
    -- Answered legs that overlap are one conversation, so each counts only beyond the earlier ones.
    -- Where all of a call's legs bear the call's own time, they may have followed each other.
    SELECT * REPLACE (
        if(
            step = 'legs' AND service_s > 0 AND max(at_s) OVER same_call > min(at_s) OVER same_call,
            greatest(0, least(service_s, end_s - max(end_s) FILTER (service_s > 0) OVER earlier)),
            service_s
        ) AS service_s
    )
    FROM talking
    WINDOW
        same_call AS (PARTITION BY call),
        earlier AS (same_call ORDER BY leg ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
), marked AS (
    SELECT
        *,
        step = 'starts' OR (step IN ('legs', 'updates') AND service_s > 0) AS is_served,
        CASE step
            WHEN 'legs' THEN row_number() OVER (
                PARTITION BY site, fold_id, nth, at_s, wait_s, service_s
            )
            ELSE row_number() OVER (
                PARTITION BY site, fold_id, nth, ends_so_far ORDER BY service_s DESC NULLS LAST
            )
        END = 1 AS adds_work
    FROM conversations
), whole AS (
    SELECT
        first(queue ORDER BY is_served DESC NULLS LAST, at_s, queue) AS queue,
        arg_min(arrived, at_s) AS began,
        NOT coalesce(bool_or(is_served), false) AND (
            bool_or(abandoned)
            OR coalesce(bool_or(step = 'legs' AND service_s = 0), false)
            OR (bool_or(step = 'ends') AND NOT bool_or(step = 'opens'))
        ) AS is_lost,
        if(
            is_lost,
            max(at_s + if(step = 'ends', 0, wait_s)),
            min(at_s + if(step = 'starts', 0, wait_s)) FILTER (is_served)
        ) - min(at_s) AS waited_s,
        (sum(service_s::DECIMAL(24, 3)) FILTER (adds_work))::DOUBLE AS work_s,
        min(response_s) AS response_s,
        bool_or(overflow) AS overflow,
        bool_or(custody) AS custody,
        max((at_s, coalesce(service_s, -1), type)) FILTER (type IS NOT NULL)[3] AS type,
        max((at_s, coalesce(service_s, -1), priority)) FILTER (priority IS NOT NULL)[3] AS priority,
        max(calls) AS calls,
        max((at_s, latitude, longitude)) FILTER (latitude IS NOT NULL) AS place,
        first(station ORDER BY response_s NULLS LAST, station NULLS LAST) AS station
    FROM marked
    GROUP BY site, fold_id, nth
    HAVING bool_or(step <> 'ends')  -- else it came in before the log began
)
SELECT
    queue,
    began AS arrived,
    if($keeps OR waited_s <= $longest_s, waited_s, NULL) AS wait_s,
    coalesce(if(is_lost OR work_s > $longest_s, NULL, work_s), $service_s::DOUBLE) AS service_s,
    response_s, is_lost AND NOT $keeps AS abandoned, overflow, custody, type, priority, calls,
    place[2] AS latitude, place[3] AS longitude, station
FROM whole
WHERE began >= $first AND began < $stop
