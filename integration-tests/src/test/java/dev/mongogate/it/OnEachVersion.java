package dev.mongogate.it;

import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import org.junit.jupiter.api.Tag;

/** Marks tests whose course depends on the server's version. {@code -Dgroups=version} runs these alone. */
@Retention(RetentionPolicy.RUNTIME)
@Tag("version")
@interface OnEachVersion {}
