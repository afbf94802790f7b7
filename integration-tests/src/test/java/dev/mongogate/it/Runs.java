package dev.mongogate.it;

import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/**
 * Says that a test runs the commands of a page. {@link Manual} fails the test if it does not, and {@link ManualTest} fails if
 * a task page has commands that no test claims.
 */
@Retention(RetentionPolicy.RUNTIME)
@Target(ElementType.METHOD)
@interface Runs {
    /** The page's path from the project's folder. */
    String value();

    /** The headings of the sections that this test leaves to others. */
    String[] except() default {};
}
