"""The planner's pages: server-rendered, over the same services as the API, with nothing fetched from outside."""
