def test_the_demo_does_not_take_over_a_project(command, new_folder):
    project = new_folder()
    before = project.files()
    assert "already in use" in command("demo", project.root, status=2).err
    assert project.files() == before
