-- Each queue's, group's or fleet's people and weekly cost, beside those in post and today's roster.
-- A fleet has only a cost, and without [money] there is none.
SELECT queue, week, people_to_employ, in_post, currency, cost, todays_cost
FROM (
    SELECT queue, week_start,
        max(CASE WHEN step = 'to_employ' THEN people END) AS people_to_employ,
        max(CASE WHEN step = 'in_post' THEN people END) AS in_post
    FROM headcount GROUP BY queue, week_start
) AS people
FULL JOIN (
    SELECT queue, week_start, max(currency) AS currency,
        max(CASE WHEN plan = {RECOMMENDED} THEN cost END) AS cost,
        max(CASE WHEN plan = 'current' THEN cost END) AS todays_cost
    FROM plan_cost GROUP BY queue, week_start
) AS costs USING (queue, week_start)
JOIN weeks USING (queue, week_start)
