"""The engine, which steps a stand through the years, and opens no file.

`inputs` holds the values that it starts from, and `start` plants year 0. `events` and `steps` say
what happens in a year, `schedule` carries it out, and `user_steps` guards a user's own rules.
`yearly_record` describes what came of it.
"""
