/** The text of each .html file, by its stem. template.py fills it in. */
export const TEMPLATES = {};
