-- A row of `stale` lives for a moment. Compressing its arrays costs ingest more time than writing them does.
ALTER TABLE stale ALTER names SET STORAGE EXTERNAL, ALTER fields SET STORAGE EXTERNAL,
    ALTER firsts SET STORAGE EXTERNAL, ALTER lasts SET STORAGE EXTERNAL;
