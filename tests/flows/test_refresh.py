def test_a_second_run_skips_the_work_and_changes_no_figure(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    before = project.figures(run_id=True)
    again = project.run("refresh")
    assert "0 of 1 files" in again.err and "unchanged, so skipped" in again.err
    assert "Nothing has changed" in again.out
    assert before["schedule_shift"] and project.figures(run_id=True) == before
