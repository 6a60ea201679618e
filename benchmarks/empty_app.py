"""A Dash app whose one callback does nothing: the most that this server and framework can do."""

from dash import Dash, Input, Output, dcc

app = Dash(__name__)
app.layout = [dcc.Store(id="live-request"), dcc.Store(id="live-reply")]
app.callback(Output("live-reply", "data"), Input("live-request", "data"))(lambda _: {})
server = app.server
