"""The desktop application. It shows what ftirlab computes, and computes nothing itself."""
