"""Getting a plant's devices in, and keeping an eye on them. See docs/devices.md and docs/onboarding.md."""
