"""The plant: its file (`spec`), what that means (`model`), and the way from one to the other (`build`)."""
