//! The shapes and lines of a model's own diagrams.

use super::is_a_step;
use super::models::Models;
use super::xml::{Element, attribute, kind, label, referred};
use crate::model::{Drawing, Line, Outline, Shape};

const DIAGRAMS: &str = "http://www.omg.org/spec/BPMN/20100524/DI";

fn numbers<const N: usize>(element: Element<'_>, names: [&str; N]) -> Option<[f64; N]> {
    let values = names
        .map(|name| attribute(element, name)?.parse().ok().filter(|value: &f64| value.abs() < 1e7));
    values.iter().all(Option::is_some).then(|| values.map(Option::unwrap_or_default))
}

fn bounds(owner: Element<'_>) -> Option<[f64; 4]> {
    let found = numbers(
        owner.children().find(|child| child.has_tag_name("Bounds"))?,
        ["x", "y", "width", "height"],
    );
    found.filter(|rectangle| rectangle[2] > 0.0 && rectangle[3] > 0.0)
}

fn outline(shape: Element<'_>, element: Element<'_>) -> Option<Outline> {
    Some(match kind(element) {
        "participant" | "lane" => Outline::Lane,
        "parallelGateway" => Outline::Gateway('+'),
        "inclusiveGateway" => Outline::Gateway('○'),
        kind if kind.ends_with("Gateway") => Outline::Gateway('×'),
        kind if kind.ends_with("Event") => Outline::Event { is_an_end: kind == "endEvent" },
        _ if !super::lowering::is_a_flow_node(element) => return None,
        _ if attribute(shape, "isExpanded") == Some("true")
            && !is_a_step(element)
            && element.children().any(super::lowering::is_a_flow_node) =>
        {
            Outline::Frame
        }
        _ => Outline::Task,
    })
}

/// One for each diagram that shows a step.
pub(super) fn drawings<'a>(models: &Models<'a>) -> Vec<Drawing> {
    let shown = |graphic: Element<'a>| {
        let name = attribute(graphic, "bpmnElement")?;
        models.get(graphic, name).or_else(|| models.get(graphic, referred(name)))
    };
    let shape = |graphic: Element<'a>| {
        let element = shown(graphic).filter(|_| graphic.has_tag_name((DIAGRAMS, "BPMNShape")))?;
        let step = models.step_of(element);
        Some(Shape {
            outline: outline(graphic, element)?,
            label: label(element),
            bounds: bounds(graphic)?,
            step,
        })
    };
    let line = |graphic: Element<'a>| {
        let element = shown(graphic)
            .filter(|&element| matches!(kind(element), "sequenceFlow" | "messageFlow"))?;
        let points: Vec<_> = graphic
            .children()
            .filter(|child| child.has_tag_name("waypoint"))
            .filter_map(|waypoint| numbers(waypoint, ["x", "y"]))
            .collect();
        (points.len() > 1).then(|| Line {
            points,
            label: label(element),
            is_a_message: kind(element) == "messageFlow",
        })
    };
    let planes = models
        .roots()
        .flat_map(|root| root.descendants())
        .filter(|element| element.has_tag_name((DIAGRAMS, "BPMNPlane")));
    let drawing = |plane: Element<'a>| Drawing {
        shapes: plane.children().filter_map(shape).collect(),
        lines: plane.children().filter_map(line).collect(),
    };
    planes
        .map(drawing)
        .filter(|drawing| drawing.shapes.iter().any(|shape| shape.step.is_some()))
        .collect()
}
