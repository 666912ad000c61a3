"""Users' own tables: text, cells, headings and what each column may hold."""
