from warehouse.connection import write_lock


def test_a_second_writer_is_turned_away(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    with write_lock(project.load().warehouse):
        assert "Another Watchbill run" in project.run("refresh", status=1).err
