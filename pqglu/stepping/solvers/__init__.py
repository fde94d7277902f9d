"""From potential vorticity to streamfunction: one protocol, and one mass constraint."""
