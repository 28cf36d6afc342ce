from cascade_viz.form import Form, labelled


def test_a_picked_encoding_changes_what_the_columns_are_called():
    files = {"firms.csv": "회사,자산,자본\n삼성전자,100,10\n현대자동차,50,5\n".encode("cp949")}
    (question,) = (
        choice
        for section in Form().draft(files).sections
        for choice in section.choices
        if choice.name == "companies.encoding"
    )
    for label, option in labelled(question).items():
        draft = Form().with_pick(question, label).draft(files)
        assert ("value='자본'" in repr(draft.sections)) == (option.value == "cp949")
