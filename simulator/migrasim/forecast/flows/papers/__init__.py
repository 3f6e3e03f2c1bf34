"""The papers' constant rates (`estimators`), and how well they describe flows (`diagnostics`)."""
