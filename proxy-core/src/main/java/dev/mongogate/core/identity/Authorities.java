package dev.mongogate.core.identity;

import java.nio.file.Path;

/** A PEM file of certificate authorities. With its text in it, a file that has changed makes a setting that differs. */
public record Authorities(Path file, String text) {}
