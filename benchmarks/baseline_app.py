"""A Ryu app that measures the baseline: one bare flow-mod and a barrier on each of some switches.

`GET /baseline/1,2,3` answers with the seconds from the first send to the last barrier reply.
With `?after-cut` it first waits for a port to go down, and counts from that report.
"""

import json
import time

from eventlet.event import Event
from webob import Response
from webob.dec import wsgify

from controller_app.runtime import framework
from controller_app.runtime.framework import handler, ofp, ofp_event, parser


class Baseline(framework.App):
    _CONTEXTS = framework.CONTEXTS

    def __init__(self, *arguments, **contexts):
        super().__init__(*arguments, **contexts)
        self.datapaths = {}
        self.waiting = set()
        self.done = Event()
        self.cut = Event()
        framework.serve(wsgify(self.respond), ["/baseline/{dpids}"], contexts)

    def respond(self, request):
        datapaths = [self.datapaths[int(dpid)] for dpid in request.urlvars["dpids"].split(",")]
        start = time.perf_counter()
        if "after-cut" in request.GET:
            self.cut = Event()
            start = self.cut.wait()
        self.round(datapaths, ofp.OFPFC_ADD)
        seconds = time.perf_counter() - start
        self.round(datapaths, ofp.OFPFC_DELETE_STRICT)
        return Response(json.dumps(seconds))

    def round(self, datapaths, command):
        self.done = Event()
        for datapath in datapaths:
            match = parser.OFPMatch(in_port=2, vlan_vid=0x1FFE)
            output = parser.OFPInstructionActions(
                ofp.OFPIT_APPLY_ACTIONS, [parser.OFPActionOutput(1)]
            )
            ports = {"out_port": ofp.OFPP_ANY, "out_group": ofp.OFPG_ANY}
            datapath.send_msg(
                parser.OFPFlowMod(
                    datapath, command=command, match=match, instructions=[output], **ports
                )
            )
            barrier = parser.OFPBarrierRequest(datapath)
            self.waiting.add((datapath.id, datapath.set_xid(barrier)))
            datapath.send_msg(barrier)
        self.done.wait()

    @handler.set_ev_cls(ofp_event.EventOFPStateChange, handler.MAIN_DISPATCHER)
    def on_connect(self, event):
        self.datapaths[event.datapath.id] = event.datapath

    @handler.set_ev_cls(ofp_event.EventOFPPortStatus, handler.MAIN_DISPATCHER)
    def on_port(self, event):
        if event.msg.desc.state & ofp.OFPPS_LINK_DOWN and not self.cut.ready():
            self.cut.send(time.perf_counter())

    @handler.set_ev_cls(ofp_event.EventOFPBarrierReply, handler.MAIN_DISPATCHER)
    def on_barrier(self, event):
        if (key := (event.msg.datapath.id, event.msg.xid)) in self.waiting:
            self.waiting.remove(key)
            if not self.waiting:
                self.done.send()
