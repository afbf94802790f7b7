package dev.mongogate.server.cursors;

import static org.assertj.core.api.Assertions.assertThat;

import com.mongodb.ServerAddress;
import dev.mongogate.core.command.Facts;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.Test;

class CursorTableTest {
    @Test
    void aFullTableGivesUpTheLargestOwnersLeastRecentlyUsed() {
        CursorTable table = new CursorTable(4);
        List.of(cursor(1, 'a'), cursor(2, 'b'), cursor(3, 'b'), cursor(4, 'b'), cursor(2, 'b'))
                .forEach(each -> assertThat(table.put(each)).isEmpty());
        assertThat(table.put(cursor(5, 'c'))).containsExactly(cursor(3, 'b'));
        assertThat(table.get(1)).isEqualTo(cursor(1, 'a'));
        assertThat(table.ownedBy(cursor(0, 'b').facts().owners())).containsExactly(4L, 2L);
        assertThat(table.size()).isEqualTo(4);
    }

    private static CursorTable.Cursor cursor(long id, char owner) {
        return new CursorTable.Cursor(
                id,
                new ServerAddress(),
                new Facts.OpenCursor(List.of(new UUID(0, owner)), null, "a.b", List.of()),
                false);
    }
}
