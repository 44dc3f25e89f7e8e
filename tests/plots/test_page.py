from wearwatch.plots.markup import tag
from wearwatch.plots.page import heading, page, paragraph, table


def test_text_is_escaped_wherever_it_is_given():
    text = "<i>&"
    html = page(text, text, heading(text), paragraph(text), table([text], [[text]]))
    assert "<i>" not in html
    assert html.count("&lt;i&gt;&amp;") == 7


def test_an_attribute_cannot_be_broken_out_of():
    assert tag("a", href='"><b>', class_=None) == '<a href="&quot;&gt;&lt;b&gt;"></a>'


def test_elements_nest_and_joining_them_by_hand_is_safe():
    assert tag("p", [tag("b", "x"), None, "<"]) == "<p><b>x</b>&lt;</p>"
    assert "<i>" not in tag("p", tag("b", "x") + "<i>")


def test_a_file_name_that_is_not_utf_8_can_still_be_written():
    assert "a\ufffdb".encode() in page("a\udcffb").encode()
