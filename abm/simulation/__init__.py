"""The engine, which steps a stand through the years, and opens no file.

`inputs` holds the values that it starts from, `start` plants year 0, `events` and `schedule` say
what happens in a year, and `yearly_record` and `outcomes` describe what came of it.
"""
