from pathlib import Path

import pytest
from flask import Flask
from jinja2 import Environment, UndefinedError, nodes

import rbi_service.web
from rbi_service.web.template_environment import configure_templates

TEMPLATE_DIRECTORY = Path(rbi_service.web.__file__).parent / "templates"
each_template = pytest.mark.parametrize(
    "path", sorted(TEMPLATE_DIRECTORY.rglob("*.html")), ids=lambda path: str(path.relative_to(TEMPLATE_DIRECTORY))
)


@pytest.fixture(scope="module")
def environment():
    environment = Environment()
    configure_templates(environment)
    return environment


def test_configure_templates_makes_a_missing_attribute_raise(environment):
    with pytest.raises(UndefinedError, match="renamed_field"):
        environment.from_string("{{ view.renamed_field }}").render(view=object())


def test_unit_filter_on_literal_follows_each_request(environment):
    app = Flask(__name__)
    with app.test_request_context("/?units=si"):
        template = environment.from_string('{{ "thickness_mm" | format_unit }}')
        assert template.render() == "mm"
    with app.test_request_context("/?units=us"):
        assert template.render() == "in"


@each_template
def test_template_uses_only_registered_filters(environment, path):
    filter_names = {node.name for node in environment.parse(path.read_text("utf-8")).find_all(nodes.Filter)}
    assert filter_names <= environment.filters.keys()


@each_template
def test_template_has_no_inline_conditional_comparison_or_arithmetic(environment, path):
    logic_types = (nodes.CondExpr, nodes.Compare, nodes.Add, nodes.Sub, nodes.Mul, nodes.Div)
    assert [node.lineno for node in environment.parse(path.read_text("utf-8")).find_all(logic_types)] == []


@each_template
def test_template_lines_have_at_most_120_characters(path):
    assert [line for line in path.read_text("utf-8").splitlines() if len(line) > 120] == []
