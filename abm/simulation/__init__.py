"""The engine, which steps a stand through the years, and opens no file.

`inputs` holds the values that it starts from, `start` plants year 0, `events` and `schedule` say
what happens in a year, `user_steps` guards a user's own rules, and `yearly_record` describes what
came of it.
"""
